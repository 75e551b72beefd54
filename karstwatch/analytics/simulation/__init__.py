"""Spring flow simulated from weather by a soil model, and the outlook that it gives."""
