from stnlive.workers.detection.paper import find_layout
