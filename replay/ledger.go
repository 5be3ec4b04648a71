package replay

// ledger is a bill that starts afresh after the warm-up and remembers where each window began.
type ledger struct {
	bill   Bill
	opened []Bill // the bill as it stood at the start of each window
}

// enter notes that the next rows lie in the given window, and reports whether
// they are the first to be scored.
func (l *ledger) enter(window int) (first bool) {
	if first = window != warmingUp && len(l.opened) == 0; first {
		l.bill = Bill{}
	}
	for len(l.opened) <= window {
		l.opened = append(l.opened, l.bill)
	}
	return first
}

func (l *ledger) window(i int) *Bill {
	if i+1 < len(l.opened) {
		return new(l.opened[i+1].since(l.opened[i]))
	}
	return new(l.bill.since(l.opened[i]))
}

func (l *ledger) charges(settings *Settings, noCache *ledger) (total Charges, windows []Charges) {
	if settings.Every > 0 {
		for i := range l.opened {
			windows = append(windows, l.window(i).Charges(&settings.Costs, noCache.window(i)))
		}
	}
	return l.bill.Charges(&settings.Costs, &noCache.bill), windows
}
