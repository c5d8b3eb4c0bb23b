import sys

from phdpmb_ros.node.main import main

sys.exit(main())
