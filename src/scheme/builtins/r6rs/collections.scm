;; The lists, sorting, hashtables and enumerations of R6RS.

(define (rnrs:error who message . irritants)
  (raise (%described (make-error) who message irritants)))

(define for-all every)
(define exists any)
(define memp find-tail)
(define remp base:remove)
(define remq delq)
(define remv delv)
(define (rnrs:remove item items) (delete item items))
(define (assp accept? entries) (find (lambda (entry) (accept? (car entry))) entries))
(define (vector-sort! less? items) (vector-copy! items 0 (vector-sort less? items)))

;;; Hashtables. One with an equivalence of its own keeps lists of its keys by their hashes, and looks
;;; an entry up by the identity of the key that it finds there.

(define %hashtable (%record-type 'hashtable #f 'entries 'keys 'hash 'same? 'mutable?))
(define hashtable? (record-predicate %hashtable))
(define %hashtable-entries (record-accessor %hashtable 0))
(define %hashtable-keys (record-accessor %hashtable 1))
(define hashtable-hash-function (record-accessor %hashtable 2))
(define hashtable-equivalence-function (record-accessor %hashtable 3))
(define hashtable-mutable? (record-accessor %hashtable 4))
(define (equal-hash value) (hash value))
(define (symbol-hash name) (hash (symbol->string name)))
(define (string-ci-hash text) (hash (string-foldcase text)))

(define (%make-hashtable hash same? mutable?)
  (let ((by-contents? (memq same? (list equal? string=?))) (by-identity? (memq same? (list eq? eqv?))))
    (%record %hashtable
             (%make-table (not by-contents?)) (and (not by-contents?) (not by-identity?) (%make-table #t))
             hash same? mutable?)))

(define* (make-hashtable hash same? #:optional size) (%make-hashtable hash same? #t))
(define* (make-eq-hashtable #:optional size) (make-hashtable #f eq?))
(define* (make-eqv-hashtable #:optional size) (make-hashtable #f eqv?))

;; Gives what `change` makes of the list of the keys that hash as `key` does, and keeps it.
(define (%similar-keys! table key change)
  (let ((keys (%hashtable-keys table)) (code ((hashtable-hash-function table) key)))
    (hashq-set! keys code (change (hashq-ref keys code '())))))

(define (%hashtable-entry table key)
  (let ((own (if (%hashtable-keys table)
                 (member key (%similar-keys! table key values) (hashtable-equivalence-function table))
                 (list key))))
    (and own (%entry (%hashtable-entries table) (car own)))))

(define (%changeable table)
  (if (hashtable-mutable? table) table (assertion-violation #f "the hashtable is immutable:" table)))

(define (%hashtable-add! table key value)
  (when (%hashtable-keys table) (%similar-keys! table key (lambda (keys) (cons key keys))))
  (hash-table-set! (%hashtable-entries table) key value))

(define (hashtable-set! table key value)
  (let ((entry (%hashtable-entry (%changeable table) key)))
    (if entry (set-cdr! entry value) (%hashtable-add! table key value))))

(define (hashtable-delete! table key)
  (let ((entry (%hashtable-entry (%changeable table) key)))
    (when entry
      (when (%hashtable-keys table) (%similar-keys! table key (lambda (keys) (delv (car entry) keys))))
      (hash-table-delete! (%hashtable-entries table) (car entry)))))

(define (hashtable-ref table key default)
  (let ((entry (%hashtable-entry table key))) (if entry (cdr entry) default)))

(define (hashtable-contains? table key) (and (%hashtable-entry table key) #t))
(define (hashtable-update! table key f default) (hashtable-set! table key (f (hashtable-ref table key default))))
(define (hashtable-size table) (hash-table-size (%hashtable-entries table)))
(define (hashtable-keys table) (list->vector (hash-table-keys (%hashtable-entries table))))
(define (hashtable-values table) (list->vector (hash-table-values (%hashtable-entries table))))
(define (hashtable-entries table) (values (hashtable-keys table) (hashtable-values table)))

(define* (hashtable-clear! table #:optional size)
  (hash-clear! (%hashtable-entries (%changeable table)))
  (when (%hashtable-keys table) (hash-clear! (%hashtable-keys table))))

(define* (hashtable-copy table #:optional mutable?)
  (let ((copy (%make-hashtable
                (hashtable-hash-function table) (hashtable-equivalence-function table) (and mutable? #t))))
    (hash-table-walk (%hashtable-entries table) (lambda (key value) (%hashtable-add! copy key value)))
    copy))

;;; Enumerations, whose members are kept in the order of their universe

(define %enum-set (%record-type 'enum-set #f 'universe 'members))
(define %universe (record-accessor %enum-set 0))
(define %members (record-accessor %enum-set 1))
(define (%enum-subset set keep?) (%record %enum-set (%universe set) (filter keep? (%universe set))))
(define (%in set) (lambda (name) (enum-set-member? name set)))

(define (make-enumeration names)
  (let ((universe (delete-duplicates names))) (%record %enum-set universe universe)))

(define (enum-set->list set) (list-copy (%members set)))
(define (enum-set-member? name set) (and (memq name (%members set)) #t))
(define (enum-set-universe set) (%enum-subset set values))
(define (enum-set-complement set) (%enum-subset set (negate (%in set))))
(define (enum-set-union a b) (%enum-subset a (lambda (name) (or ((%in a) name) ((%in b) name)))))
(define (enum-set-intersection a b) (%enum-subset a (lambda (name) (and ((%in a) name) ((%in b) name)))))
(define (enum-set-difference a b) (enum-set-intersection a (enum-set-complement b)))
(define (enum-set-projection set onto) (%enum-subset onto (%in set)))
(define (enum-set=? a b) (and (enum-set-subset? a b) (enum-set-subset? b a)))

(define (enum-set-subset? a b)
  (and (lset<= eq? (%universe a) (%universe b)) (lset<= eq? (%members a) (%members b))))

(define (enum-set-indexer set)
  (lambda (name) (list-index (lambda (other) (eq? other name)) (%universe set))))

(define (enum-set-constructor set)
  (lambda (names)
    (if (lset<= eq? names (%universe set))
        (%enum-subset set (lambda (name) (memq name names)))
        (assertion-violation #f "a name is outside the enumeration:" names))))
