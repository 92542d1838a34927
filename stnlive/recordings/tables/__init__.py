"""Tables as people save them: text and workbooks, and the everyday names of their columns."""
