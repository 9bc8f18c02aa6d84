"""The serial engine: a radix-2 butterfly that is folded onto one real multiplier.

Its memory holds real and imaginary parts singly, and every datapath here carries one of them at a
time. `SerialSection` is the whole engine.
"""
