"""The hardware, as Amaranth components. Nothing here knows of specs or plans.

Each folder imports only from those before it: ir, base, vendor, fabric, arith, twiddle, butterfly,
pipelined and iterative, reorder, stream, chain and serial.
"""
