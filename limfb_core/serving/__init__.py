"""What is cached under which key, and how much work an answer may take."""
