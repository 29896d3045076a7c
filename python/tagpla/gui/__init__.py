"""The window that shows a flowgraph's tag. Qt is loaded only when one is made."""
