//go:build !unix

package measure

import (
	"os"

	"github.com/cachecost/cachecost/trace/units"
)

func peak(*os.ProcessState) units.Bytes { return 0 }
