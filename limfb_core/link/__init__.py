"""A feedback link run on channel time series. It shares nothing with the great-circle estimator."""
