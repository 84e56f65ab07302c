;; The ports of R6RS over strings and bytevectors.

(define open-string-input-port open-input-string)
(define (open-bytevector-input-port bytes) (open-input-bytevector bytes))
(define (call-with-string-output-port f) (call-with-output-string f))

(define (open-string-output-port)
  (let ((port (open-output-string))) (values port (lambda () (utf8->string (%take-output port))))))

(define (open-bytevector-output-port)
  (let ((port (open-output-bytevector))) (values port (lambda () (%take-output port)))))

(define (call-with-bytevector-output-port f)
  (let ((port (open-output-bytevector)))
    (f port)
    (%take-output port)))

(define (get-datum port) (read port))
(define (put-datum port datum) (write datum port))
(define (put-bytevector port bytes) (write-bytevector bytes port))
(define (get-string-n port count) (%read-string count port))
(define (get-bytevector-n port count) (read-bytevector count port))
(define (get-bytevector-all port) (read-bytevector (greatest-fixnum) port))
(define (rnrs:get-string-all port) (%read-string (greatest-fixnum) port))
(define (port-eof? port) (eof-object? (peek-u8 port)))
