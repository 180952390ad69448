"""Who may do what: accounts, ACLs, policies, and the one function that decides."""
