"""What every layer uses: errors, findings, progress and the processor's cores."""
