"""The great-circle estimator: one set of random channels serves every Doppler, lag and SNR."""
