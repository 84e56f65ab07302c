;; What Gambit adds to the base, or does otherwise.

(define (fixnum? x) (and (exact-integer? x) (< (integer-length x) 62)))
(define (append-strings texts) (string-concatenate texts))
(define (append-vectors vectors) (apply vector-append vectors))
(define (bit-set? index n) (logbit? index n))
(define (integer-sqrt n) (receive (root rest) (exact-integer-sqrt n) root))
(define (uninterned-symbol? value) (and (symbol? value) (not (symbol-interned? value))))
(define (object->string value) (base:object->string value))

(define (print . all)
  (for-each (lambda (item)
              (cond ((pair? item) (print (car item) (cdr item)))
                    ((vector? item) (print (vector->list item)))
                    ((keyword? item) (error "`print` is included without its keywords, such as" item))
                    ((not (null? item)) (display item))))
            all))

(define (println . all) (print all) (newline))

;; The text that the port holds at first may be left out.
(define with-output-to-string
  (case-lambda
    ((thunk) (base:with-output-to-string thunk))
    ((start thunk) (string-append (if (null? start) "" start) (base:with-output-to-string thunk)))))

;;; Tables

(define* (make-table #:key (test equal?) (init %no-init) size weak-keys weak-values)
  (%record %table (make-hash-table test) init))

(define %no-init (list 'none))
(define %table (%record-type 'table #f 'entries 'init))
(define %table-entries (record-accessor %table 0))
(define table? (record-predicate %table))
(define (table-length table) (hash-table-size (%table-entries table)))
(define (table->list table) (hash-table->alist (%table-entries table)))
(define (table-for-each f table) (hash-for-each f (%table-entries table)))
(define (table-copy table) (%record %table (hash-table-copy (%table-entries table)) (%field table %table 1)))

(define* (table-ref table key #:optional (default (%field table %table 1)))
  (apply hash-table-ref (%table-entries table) key (if (eq? default %no-init) '() (list (const default)))))

(define table-set!
  (case-lambda
    ((table key) (hash-table-delete! (%table-entries table) key))
    ((table key value) (hash-table-set! (%table-entries table) key value))))

(define (list->table entries . options)
  (let ((table (apply make-table options)))
    (for-each (lambda (entry) (table-set! table (car entry) (cdr entry))) (reverse entries))
    table))
