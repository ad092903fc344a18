"""What every writer needs: fast and safe text for whole columns, and files that appear whole or not at all."""
