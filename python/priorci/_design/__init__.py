"""The statistics of a design: its layout, least squares for it, and a model's covariance."""
