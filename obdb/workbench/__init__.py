"""The workbench: the page at `/`, and the internal routes that it reads from."""
