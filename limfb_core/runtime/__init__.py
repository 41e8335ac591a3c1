"""The environment, the threads, the queue of heavy work, and the cache."""
