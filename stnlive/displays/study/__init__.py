"""The report of a validation study: one HTML file, with figures in SVG."""
