"""Hardware components with plain parameters. Nothing here knows of specs or plans."""
