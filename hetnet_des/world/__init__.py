"""What happens whatever the policy does: positions, gains, fading and workload."""
