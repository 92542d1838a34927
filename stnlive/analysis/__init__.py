"""Analysis of whole recordings with no sockets, and the words and columns of findings."""
