"""What every layer needs: errors, checks, atomic files, threads, progress and compilation."""
