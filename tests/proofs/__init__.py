"""What the formal proofs claim, and the tools that decide it. docs/proofs.md has the results."""
