"""What is kept between requests: the disposable cache and the lasting uploads."""
