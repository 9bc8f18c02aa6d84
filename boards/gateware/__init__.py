"""What surrounds a core on a board: clocks, the serial link and the self-test."""
