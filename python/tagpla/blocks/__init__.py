"""GNU Radio blocks: ports, buffers and messages around `core` and `link`."""
