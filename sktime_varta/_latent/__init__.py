"""What a latent model must do, and what follows from that for any of them."""
