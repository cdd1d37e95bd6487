"""What the readers of text tables share: cells, headers, and the meaning of labels."""
