package natsbridge

import (
	"fmt"
	"net/url"
	"regexp"
	"strings"
	"unicode/utf8"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/internal/show"
)

// A server closes for good the connection of a client whose subject and reply
// subject pass 4,096 bytes. These limits keep well clear of that.
const (
	maxName  = 100
	maxID    = 1024 // once escaped
	maxReply = 2048
)

var namePattern = regexp.MustCompile(`^[\w-]+(\.[\w-]+)*$`)

// checkName checks a part of subjects that is not escaped.
func checkName(what, name string) error {
	if len(name) > maxName || !namePattern.MatchString(name) {
		return fmt.Errorf("%s %s must be up to %d bytes of words, made of ASCII letters, digits, - and _", what, show.Quote(name), maxName)
	}
	return nil
}

func (c *config) callRoot() string { return c.prefix + ".call." }
func (c *config) emitRoot() string { return c.prefix + ".emit." }

// escapeID returns the words that stand for id in a subject. No two ids have
// the same, and none of them is empty or a wildcard. They are also in the
// subjects of stored messages, so the rule can never change.
func escapeID(id string) (string, error) {
	if id == "" {
		return "", fmt.Errorf("%w: an empty id has no subject", dispatch.ErrBadID)
	}
	if len(id) > maxID {
		return "", tooLong(id)
	}
	words := make([]byte, 0, len(id))
	for rest := id; rest != ""; {
		r, size := utf8.DecodeRuneInString(rest)
		char := rest[:size]
		rest = rest[size:]
		emptiesWord := r == '.' && (len(words) == 0 || words[len(words)-1] == '.' || rest == "")
		if !emptiesWord && r > ' ' && !strings.ContainsRune("%*>\x7f\ufffd", r) {
			words = append(words, char...)
			continue
		}
		for _, b := range []byte(char) {
			words = fmt.Appendf(words, "%%%02X", b)
		}
	}
	if len(words) > maxID {
		return "", tooLong(id)
	}
	return string(words), nil
}

func tooLong(id string) error {
	return fmt.Errorf("%w: %s takes more than %d bytes in a subject", dispatch.ErrBadID, show.Quote(id), maxID)
}

// isPlainID reports whether id is of the usual kind, which stands for itself.
func isPlainID(id string) bool {
	previous := byte('.')
	for _, c := range []byte(id) {
		if c <= ' ' || c > '~' || c == '%' || c == '*' || c == '>' || c == '.' && previous == '.' {
			return false
		}
		previous = c
	}
	return previous != '.' && len(id) <= maxID
}

// idIn returns the id for which subject stands under root. Each id has one
// spelling, so that no other gets round the permissions on a subject.
func idIn(subject, root string) (string, error) {
	words, under := strings.CutPrefix(subject, root)
	if under && isPlainID(words) {
		return words, nil
	}
	id, _ := url.PathUnescape(words) // "" if that fails
	if again, err := escapeID(id); !under || err != nil || again != words {
		return "", fmt.Errorf("%w: the subject %s does not spell one", dispatch.ErrBadID, show.Quote(subject))
	}
	return id, nil
}

// filterOf returns the words, with the wildcards of NATS, that match every id
// of an entry in AllowSend.
func filterOf(entry any) (string, error) {
	pattern, ok := entry.(dispatch.Pattern)
	if !ok {
		return escapeID(entry.(string))
	}
	words, err := escapeID(string(pattern))
	// In a Pattern every * is a wildcard, and an escape never hides in another.
	return strings.NewReplacer("%2A%2A", ">", "%2A", "*").Replace(words), err
}
