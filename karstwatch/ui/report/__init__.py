"""A site's HTML report, and the parts of it that the pages show too."""
