"""Analysis with no sockets: whole recordings, many at once, and evaluation against labels."""
