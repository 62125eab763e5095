"""Tasks that are programs over go-to. Each has `start`, and is loaded only while it runs."""
