"""The builder of the Windows zip, which `make bundle` runs. It is no part of the product."""
