package measure

import "testing"

func TestMedianTakesEachFigureApart(t *testing.T) {
	runs := []Usage{{Wall: 9, CPU: 1, Peak: 4}, {Wall: 1, CPU: 2, Peak: 6}, {Wall: 3, CPU: 8, Peak: 2}}
	if got, want := Median(runs), (Usage{Wall: 3, CPU: 2, Peak: 4}); got != want {
		t.Errorf("got %v, want %v", got, want)
	}
	if got := Median(runs[:2]).Wall; got != 5 {
		t.Errorf("the median of 9 and 1 is %d", got)
	}
}
