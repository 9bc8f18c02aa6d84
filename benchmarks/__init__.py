"""The measurements behind docs/performance.md and docs/parallelism.md."""
