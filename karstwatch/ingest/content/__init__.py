"""From bytes to text: archives, encodings, workbooks, markup and cells."""
