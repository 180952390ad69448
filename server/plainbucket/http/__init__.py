"""Sockets, HTTP/1.1 and worker processes: all that lies between a client and the ASGI app."""
