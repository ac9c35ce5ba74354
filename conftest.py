import os

os.environ["HQME_PROGRESS"] = "0"  # whether a notebook shows a progress bar depends on the machine's speed
