"""One module an area, named by its docstring. One function a rule, stated by its docstring.

A rule starts with whose it is: "AWS: ", "HTTP: " or "VAST: ". Compare as `actual == expected`,
in that order, since the report shows the two sides.
"""
