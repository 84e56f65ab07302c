;; The current ports, and the procedures that lend a port to another.

(define current-input-port (%standard-port 0))
(define current-output-port (%standard-port 1))
(define current-error-port (%standard-port 2))

(define (call-with-port port f)
  (let ((result (f port)))
    (close-port port)
    result))

(define (call-with-input-file name f) (call-with-port (open-input-file name) f))
(define (call-with-output-file name f) (call-with-port (open-output-file name) f))
(define (call-with-input-string text f) (f (open-input-string text)))

(define (call-with-output-string f)
  (let ((port (open-output-string)))
    (f port)
    (get-output-string port)))

(define (with-input-from-port port thunk) (%parameterize thunk current-input-port port))
(define (with-output-to-port port thunk) (%parameterize thunk current-output-port port))
(define (with-input-from-string text thunk) (with-input-from-port (open-input-string text) thunk))
(define (with-output-to-string thunk) (call-with-output-string (cut with-output-to-port <> thunk)))
(define (with-input-from-file name thunk) (call-with-input-file name (cut with-input-from-port <> thunk)))
(define (with-output-to-file name thunk) (call-with-output-file name (cut with-output-to-port <> thunk)))

(define (get-string-all port)
  (let ((text (%read-string most-positive-fixnum port)))
    (if (eof-object? text) "" text)))

;; That of R7RS takes a count first; Guile's reads to the end.
(define* (read-string #:optional (count (current-input-port)) (port (current-input-port)))
  (if (port? count) (get-string-all count) (%read-string count port)))

(define (put-string port text) (write-string text port))
(define (put-char port letter) (write-char letter port))
(define (put-u8 port byte) (write-u8 byte port))

(define (write-line value . port)
  (apply display value port)
  (apply newline port))
