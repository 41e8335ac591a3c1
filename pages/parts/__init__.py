"""What the pages share: controls, blocks of content, and the way a page gets its answer."""
