"""A journal, read as any other recording. The store itself is `stnlive.journal`."""
