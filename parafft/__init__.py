"""A generator of parallel FFT hardware."""
