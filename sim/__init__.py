"""The bit-exact model, the simulators, and the signals that go through them."""
