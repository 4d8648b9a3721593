"""Setting up and checking a real grid: keys, certificates, configs and the doctor."""
