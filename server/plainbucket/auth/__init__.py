"""Who is asking: identities, and the signatures that prove them."""
