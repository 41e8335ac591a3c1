"""Limited-feedback beamforming over temporally correlated channels."""

__version__ = "0.1.0"
