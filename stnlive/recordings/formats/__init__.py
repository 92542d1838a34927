"""Signal files, with one module for each kind. All of them are read as columns of samples."""
