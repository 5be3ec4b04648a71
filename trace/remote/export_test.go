package remote

import "time"

func init() { firstWait, silence = time.Millisecond, 2*time.Second }
