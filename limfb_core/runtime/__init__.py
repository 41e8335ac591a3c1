"""The environment, the threads and the queue of heavy work."""
